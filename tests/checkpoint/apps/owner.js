// Owns the dir in its argument, and adds to one key with durable asks until it is killed. It prints each reply.
import { writeSync } from 'node:fs';
import { start } from 'keyloom';
import { refuseSockets } from './no-sockets.js';
import app, { tally } from './tally.js';

if (process.argv[3] === 'no sockets') refuseSockets();
const system = await start(app, { dir: process.argv[2], threads: 1 });
for (;;) writeSync(1, `${await system.ask(tally, 'a', { add: 1 })}\n`);
