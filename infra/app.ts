import { App } from 'aws-cdk-lib';
import { addEnvironment } from './environments.js';

try {
  addEnvironment(new App());
} catch (error) {
  console.error((error as Error).message);
  process.exit(2);
}
