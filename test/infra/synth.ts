import { App } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import cdkJson from '../../cdk.json' with { type: 'json' };
import { addEnvironment } from '../../infra/environments.js';
import { scratchFolder } from '../support/scratch.js';

/**
 * An app that leaves out two slow steps: installing the layers, and the CDK's own validation, which only prints warnings.
 * The cloud tests' deployment has both.
 */
export function quickApp(context = {}) {
  return new App({
    outdir: scratchFolder(),
    builtinCloudFormationValidation: false,
    context: { ...cdkJson.context, 'aws:cdk:bundling-stacks': [], ...context },
  });
}

export function templateOf(env: string, settings?: object) {
  return Template.fromStack(addEnvironment(quickApp({ env, ...(settings && { environments: { [env]: settings } }) })));
}

/** The state machine's definition, with a stand-in for each reference to a resource. */
export function definitionOf(template: Template, construct: 'Workflow' | 'Watchdog' | 'DailyCheck' = 'Workflow') {
  const machines = Object.entries(template.findResources('AWS::StepFunctions::StateMachine'));
  const [[, { Properties }]] = machines.filter(([id]) => id.includes(construct));
  return JSON.parse(
    Properties.DefinitionString['Fn::Join'][1]
      .map((part) => (typeof part === 'string' ? part : part.Ref === 'AWS::Partition' ? 'aws' : 'REF'))
      .join(''),
  );
}
