export { Graft, type GraftProps } from './graft.js';
