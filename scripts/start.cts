// `npm start`: the command line, in the folder where it was typed. With no command, it runs the demo.
process.chdir(process.env.INIT_CWD ?? '.');
if (process.argv.length === 2) process.argv.push('demo');

require('../cli/bin.cjs');
