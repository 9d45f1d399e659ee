import { Command, Option } from 'commander';
import { GRAFT_VERSION } from '../layers/release.js';
import { AWS_COMMANDS } from './definitions/aws.js';
import { DATA_COMMANDS } from './definitions/data.js';
import type { CommandDefinition } from './definitions/definition.js';
import { SET_UP_COMMANDS } from './definitions/set-up.js';
import { TRAINING_COMMANDS } from './definitions/training.js';
import { MODEL_COMMANDS } from './definitions/using.js';
import { VERSION_COMMANDS } from './definitions/versions.js';

/** Every command, by its heading in `graft --help`. After a change to any, run `npm run reference`. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandDefinition[]>> = {
  'Make a model': TRAINING_COMMANDS,
  'Use a model': [...MODEL_COMMANDS, ...VERSION_COMMANDS],
  'Work with images and features': DATA_COMMANDS,
  'Work on AWS': AWS_COMMANDS,
  'Check and maintain': SET_UP_COMMANDS,
};

export function buildProgram(): Command {
  const program = new Command('graft')
    .description('Turn folders of images into a classifier and a report. To start: graft train photos/')
    .version(GRAFT_VERSION)
    .exitOverride()
    .showHelpAfterError('(add --help for usage)');
  for (const [heading, definitions] of Object.entries(COMMAND_GROUPS)) {
    program.commandsGroup(`${heading}:`);
    for (const definition of definitions) addCommand(program, definition);
  }
  return program.helpCommand(true);
}

function addCommand(program: Command, definition: CommandDefinition): void {
  const command = program.command(definition.name).description(definition.description);
  for (const [name, help] of Object.entries(definition.arguments ?? {})) command.argument(name, help);
  for (const [heading, options] of Object.entries(definition.options)) {
    for (const [flags, help, parse] of options) {
      const option = new Option(flags, help).helpGroup(`${heading}:`);
      command.addOption(parse ? option.argParser(parse as (text: string, earlier: unknown) => unknown) : option);
    }
  }
  command.action(async (...args: unknown[]) => (await definition.load()).run(...(args as never[])));
}
