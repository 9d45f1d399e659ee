import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import { awsProxyConfig } from '../../storage/proxy.js';
import { setting } from './step-handler.js';

export interface Notice {
  readonly subject: string;
  /** The whole notice in words. */
  readonly text: string;
}

/** Tells the environment's topic: in words for those who subscribe by email, and in JSON for all others. */
export async function tellTopic({ subject, ...notice }: Notice): Promise<void> {
  await new SNSClient(await awsProxyConfig()).send(
    new PublishCommand({
      TopicArn: setting('topic'),
      Subject: subject,
      MessageStructure: 'json',
      Message: JSON.stringify({ default: JSON.stringify(notice), email: notice.text }),
    }),
  );
}
