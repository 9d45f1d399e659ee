export { startFromMarker as handler } from '../layers/workflow/cloud/index.js';
