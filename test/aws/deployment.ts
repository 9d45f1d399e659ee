import type { TestProject } from 'vitest/node';
import { deployDev, startLocalStack } from '../../scripts/localstack.js';

/** Starts LocalStack and deploys `dev` with the real CDK, once for all the cloud tests. */
export default async function setup({ provide }: TestProject) {
  const localStack = await startLocalStack();
  try {
    await deployDev(localStack);
  } catch (error) {
    await localStack.stop();
    throw error;
  }
  provide('localStack', { variables: localStack.variables, scratch: localStack.scratch });
  return localStack.stop;
}
