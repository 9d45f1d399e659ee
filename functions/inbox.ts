export { labelInbox as handler } from '../layers/handlers.js';
