// Keyloom's durable ask behind node:http, as a process of its own: node http-server.js DIR. It prints its port.
import { createServer } from 'node:http';
import { start } from 'keyloom';
import app, { account } from './app.js';

const system = await start(app, { threads: 1, dir: process.argv[2] });

const server = createServer((request, response) => {
  let body = '';
  request.on('data', (chunk) => (body += chunk));
  request.on('end', async () => {
    const balance = await system.ask(account, request.url.slice(1), JSON.parse(body));
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ balance }));
  });
});

server.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ port: server.address().port })));
