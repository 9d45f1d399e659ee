/** `npm run local-cloud`: LocalStack with `dev` deployed, until Ctrl-C. */
import { once } from 'node:events';
import { findDeployment } from '../layers/aws/deployment.js';
import { messageOf } from '../layers/errors.js';
import { deployDev, startLocalStack } from './localstack.js';

const USUAL_PORT = 4566;

async function serve(): Promise<void> {
  const localStack = await startLocalStack(USUAL_PORT);
  try {
    console.error('LocalStack is up. Deploying dev, which takes about a minute.');
    await deployDev(localStack);
    delete process.env.AWS_PROFILE;
    Object.assign(process.env, localStack.variables, { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' });
    const { bucket, stateMachineArn } = await findDeployment('dev');
    console.log('# Paste this into another terminal:\nunset AWS_PROFILE');
    for (const [name, value] of Object.entries(localStack.variables)) console.log(`export ${name}=${value}`);
    console.log(
      `# Then try: npx graft demo --env dev\n# Bucket: ${bucket.location}\n# State machine: ${stateMachineArn}`,
    );
    console.log(`# Logs: ${localStack.scratch}\n# Ctrl-C stops it and deletes all that it holds.`);
    await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  } finally {
    await localStack.stop();
  }
}

await serve().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
