/** The open connections of one source or sink on one thread. */
import { isIP } from 'node:net';
import type { Connection, SASLOptions } from '@platformatic/kafka';
import { client } from '../client.js';
import { type Address, type ConnectionSettings, type KafkaSasl, showAddress } from './connection-options.js';
import { Fault, faultOf } from './fault.js';

const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 30_000;
/** For a token that lasts longer, the client's timer would overflow and renew the login every millisecond. */
const MAX_LOGIN_MS = 2n ** 31n;

interface Link {
  readonly connection: Connection;
  readonly connected: void | Promise<void>;
  /** Why the socket broke. A request hears only that it was closed. */
  brokenBy?: Error;
}

export class Connections {
  private readonly links = new Map<string, Link>();
  /** The last password or token, which a broker's answer might quote. */
  private secrets: string[] = [];
  private readonly sasl: SASLOptions | undefined;
  private isClosed = false;

  constructor(private readonly settings: ConnectionSettings) {
    this.sasl = settings.sasl && this.saslOptions(settings.sasl);
    // With DEBUG set, the client would print the bytes of each request, those of a login too.
    if (this.sasl) client.loggers.protocol.enabled = false;
  }

  /**
   * Throws only a `Fault`. A broker answers a connection's requests one at a time, so one that may wait for records needs
   * a `lane` of its own.
   */
  async call<R>(address: Address, request: (connection: Connection) => Promise<R>, lane = ''): Promise<R> {
    const key = `${showAddress(address)} ${lane}`;
    let link: Link | undefined;
    try {
      link = this.linkTo(address, key);
      await link.connected;
      while (link.connection.status === 'reauthenticating') await link.connection.ready();
      return await request(link.connection);
    } catch (error) {
      const { id, message } = faultOf(link?.brokenBy ?? error, this.secrets);
      if (link && (id === 'UNREACHABLE' || !link.connection.isConnected())) this.drop(key, link);
      throw new Fault(id, `${showAddress(address)}: ${message}`);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const [key, link] of this.links) this.drop(key, link);
  }

  private linkTo({ host, port }: Address, key: string): Link {
    if (this.isClosed) throw new Fault('FAILED', 'the connection was closed');
    const known = this.links.get(key);
    if (known && !['closed', 'closing', 'error'].includes(known.connection.status)) return known;
    const { tls, clientId } = this.settings;
    const connection = new client.Connection(clientId, {
      tls,
      // Node sends no server name by itself, and proxies in front of brokers route by it.
      tlsServerName: tls !== undefined && tls.servername === undefined && isIP(host) === 0,
      sasl: this.sasl,
      connectTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      // A request that the client has queued could go out in the middle of a renewed login, which a broker refuses.
      maxInflights: Number.MAX_SAFE_INTEGER,
    });
    const link: Link = { connection, connected: connection.connect(host, port) };
    connection.on('error', (error) => (link.brokenBy = error));
    this.links.set(key, link);
    return link;
  }

  private drop(key: string, link: Link): void {
    if (this.links.get(key) === link) this.links.delete(key);
    link.connection.close(() => {});
    link.connection.socket?.destroy();
  }

  private saslOptions(sasl: KafkaSasl): SASLOptions {
    const noted = (secret: string | (() => string | Promise<string>)) => async (): Promise<string> => {
      const value = typeof secret === 'function' ? await secret() : secret;
      if (typeof value !== 'string' || value === '') throw new Error('It gave no string.');
      this.secrets = [value];
      return value;
    };
    if (sasl.mechanism !== 'OAUTHBEARER') return { ...sasl, password: noted(sasl.password) };
    const token = noted(sasl.token);
    return {
      mechanism: sasl.mechanism,
      authenticate(_mechanism, connection, api, _username, _password, _token, done) {
        client.saslOAuthBearer.authenticate(
          api,
          connection,
          token,
          sasl.oauthBearerExtensions ?? {},
          (error, answer) => {
            if (error || !answer) return done(error);
            // A broker refuses a token with a challenge and not with an error, which the client would take for success.
            if (answer.authBytes.length > 0) return done(new client.ProtocolError('SASL_AUTHENTICATION_FAILED'));
            const lifetimeMs = answer.sessionLifetimeMs < MAX_LOGIN_MS ? answer.sessionLifetimeMs : MAX_LOGIN_MS;
            done(null, { ...answer, sessionLifetimeMs: lifetimeMs });
          },
        );
      },
    };
  }
}
