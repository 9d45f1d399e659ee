import { buildTfjsNode, makeReferenceModels } from '../../../scripts/tensorflow.js';

export default function setup() {
  makeReferenceModels();
  buildTfjsNode();
}
