export { checkInbox as handler } from '../layers/handlers.js';
