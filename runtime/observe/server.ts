/** The HTTP server of the `dashboard` option. It runs on the host, changes nothing, and keeps no process alive. */
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KeyloomError, messageOf, show } from '../../actors/checks/errors.js';
import { acceptsHost, urlOf } from './address.js';
import { type Answer, plain } from './answer.js';
import type { Observed } from './observed.js';
import { Routes } from './routes.js';
import { carriesToken } from './token.js';

export interface Dashboard {
  readonly url: string;
  /** Resolves once the port is free. */
  close(): Promise<void>;
}

/** Scrapers and probes reach these without the token. */
const OPEN_PATHS = ['/metrics', '/healthz'];
/** The header makes a browser ask for a password, and then send it with each request of the page. */
const NEEDS_TOKEN: Answer = {
  ...plain(
    401,
    "This page needs the dashboard's token. Give it as the password, with any user name, or as a bearer token.",
  ),
  headers: { 'www-authenticate': 'Basic realm="Keyloom: the password is the token", charset="UTF-8"' },
};

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** `observed` is first used in a later turn of the event loop. */
export async function serve(
  observed: Observed,
  { port, host, token }: { port: number; host: string; token?: string },
): Promise<Dashboard> {
  const server = await listen(port, host);
  const address = server.address() as AddressInfo;
  const routes = new Routes(observed);

  async function answer({ method, headers, url = '/' }: IncomingMessage): Promise<Answer> {
    if (!acceptsHost(headers.host, address, host))
      return plain(403, 'This server answers only to localhost. To reach it by another name, set dashboard.host.');
    if (method !== 'GET' && method !== 'HEAD')
      return { ...plain(405, 'This server is read-only.'), headers: { allow: 'GET, HEAD' } };
    const [, path, query] = /^([^?]*)(.*)$/s.exec(url)!;
    if (token !== undefined && !OPEN_PATHS.includes(path) && !carriesToken(headers.authorization, token))
      return NEEDS_TOKEN;
    return routes.answer(path, new URLSearchParams(query));
  }

  server.on('connection', (socket) => socket.unref());
  // Failing to accept one connection, as when descriptors run out, must not end the program that is being watched.
  server.on('error', () => {});
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    void answer(request)
      .catch((error: unknown) => plain(500, messageOf(error)))
      .then(({ status, type, body, headers }) => {
        const length = Buffer.byteLength(body);
        response
          .writeHead(status, { ...HEADERS, ...headers, 'content-type': type, 'content-length': length })
          .end(body);
      });
  });
  return {
    url: urlOf(address),
    close() {
      routes.close();
      const closed = new Promise<void>((resolve) => server.close(() => resolve()));
      server.closeAllConnections();
      return closed;
    },
  };
}

async function listen(port: number, host: string): Promise<Server> {
  const server = createServer();
  try {
    // Under `cluster`, a shared port would answer for a different system each time.
    await once(server.listen({ port, host, exclusive: true }), 'listening');
    return server.unref();
  } catch (cause) {
    const where = `The dashboard cannot listen on port ${port} of ${show(host)}`;
    if ((cause as NodeJS.ErrnoException).code === 'EADDRINUSE') {
      const message = `${where}, which is in use. Stop what is using it, or choose another port. Port 0 picks a free one.`;
      throw new KeyloomError('PORT_IN_USE', message, { cause });
    }
    const remedy = 'Choose an address of this machine as host, and a port that this process may use.';
    throw new KeyloomError('CANNOT_LISTEN', `${where}: ${messageOf(cause)}. ${remedy}`, { cause });
  }
}
