export { labelInbox as handler } from '../layers/workflow/cloud/index.js';
