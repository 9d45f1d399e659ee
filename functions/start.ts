export { startFromMarker as handler } from '../layers/handlers.js';
