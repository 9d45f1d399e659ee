#!/usr/bin/env node
import os = require('node:os');

// sharp decodes on libuv's threads, of which there are four unless this is set before the first ES module loads.
process.env.UV_THREADPOOL_SIZE ??= String(Math.max(4, os.availableParallelism()));
// The AWS SDK's notice about future Node versions is nothing that a user of Graft can act on here.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

// The build makes it from main.ts.
const BUNDLE: string = './bundle/main.js';
import(BUNDLE);
