// One invocation, as Lambda's Node runtime makes it: the event on standard input, the outcome in a file.
const { readFileSync, writeFileSync } = require('node:fs');
const { resolve } = require('node:path');

const [handler, reply] = process.argv.slice(2);
const [file, name] = handler.split('.');

async function invoke() {
  try {
    return { result: (await require(resolve(file))[name](JSON.parse(readFileSync(0, 'utf8')), {})) ?? null };
  } catch (error) {
    return { error: { errorType: error.name, errorMessage: error.message, trace: error.stack.split('\n') } };
  }
}

invoke().then((outcome) => {
  writeFileSync(reply, JSON.stringify(outcome));
  process.exit(0);
});
