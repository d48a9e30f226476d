/** How sources and sinks reach a cluster. No error here shows a value that could be a secret. */
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { type Duration, durationMs } from '../../../../actors/checks/duration.js';
import { KeyloomError } from '../../../../actors/checks/errors.js';
import { badOption, checkName, checkOptions } from '../../../../actors/checks/options.js';

export interface KafkaConnection {
  /** Where to ask for the cluster first, each as `host:port`. A string may hold several, separated by commas. */
  brokers: string | readonly string[];
  /** `true`, or options of `tls.connect` such as `ca`, `cert` and `key`. */
  tls?: boolean | ConnectionOptions | undefined;
  sasl?: KafkaSasl | undefined;
  /** What the brokers' logs and quotas call this client. Default 'keyloom'. */
  clientId?: string | undefined;
  /** How long a request is retried before the system fails. Default: for ever. */
  retryFor?: Duration | undefined;
}

/** A function is called for each new connection. */
type Credential = string | (() => string | Promise<string>);

export type KafkaSasl =
  | { mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512'; username: Credential; password: Credential }
  | { mechanism: 'OAUTHBEARER'; token: Credential; oauthBearerExtensions?: Record<string, string> | undefined };

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface ConnectionSettings {
  /** Such as `source "orders"`. */
  readonly owner: string;
  readonly brokers: readonly Address[];
  readonly tls: ConnectionOptions | undefined;
  readonly sasl: KafkaSasl | undefined;
  readonly clientId: string;
  readonly retryForMs: number;
}

export const CONNECTION_OPTIONS = ['brokers', 'tls', 'sasl', 'clientId', 'retryFor'];

const DEFAULT_PORT = 9092;
const PASSWORD_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'];

export function checkConnection(owner: string, options: KafkaConnection): ConnectionSettings {
  return {
    owner,
    brokers: checkBrokers(owner, options.brokers),
    tls: checkTls(owner, options.tls),
    sasl: options.sasl === undefined ? undefined : checkSasl(owner, options.sasl),
    clientId: checkName(`clientId of ${owner}`, options.clientId ?? 'keyloom'),
    retryForMs: options.retryFor === undefined ? Infinity : durationMs(`retryFor of ${owner}`, options.retryFor),
  };
}

export function checkTopicName(what: string, name: unknown): string {
  if (typeof name === 'string' && /^(?!\.\.?$)[\w.-]{1,249}$/.test(name)) return name;
  throw badOption(what, 'the name of a topic: up to 249 ASCII letters, digits, dots, hyphens and underscores', name);
}

export function showAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function checkBrokers(owner: string, brokers: unknown): Address[] {
  const list: unknown = typeof brokers === 'string' ? brokers.split(',') : brokers;
  const addresses = Array.isArray(list) ? list.map(parseAddress) : [];
  if (addresses.length > 0 && addresses.every((address) => address !== undefined)) return addresses;
  throw refuse(`brokers of ${owner}`, `one or more addresses such as 'localhost:9092', with no scheme or credentials`);
}

function parseAddress(text: unknown): Address | undefined {
  const match = typeof text === 'string' ? /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?$/i.exec(text.trim()) : null;
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  return match && port >= 1 && port <= 65_535 ? { host: match[1] ?? match[2], port } : undefined;
}

function checkTls(owner: string, tls: unknown): ConnectionOptions | undefined {
  if (tls === undefined || typeof tls === 'boolean') return tls ? {} : undefined;
  if (!isObject(tls)) throw refuse(`tls of ${owner}`, 'true, or an object with options of tls.connect');
  try {
    createSecureContext(tls);
  } catch (error) {
    // Node's own message quotes the value.
    const code = (error as NodeJS.ErrnoException).code ?? 'no code';
    throw refuse(`tls of ${owner}`, `valid for tls.connect (${code}). Give the contents of files, not their paths`);
  }
  return tls;
}

function checkSasl(owner: string, sasl: unknown): KafkaSasl {
  if (!isObject(sasl)) throw refuse(`sasl of ${owner}`, 'an object with a mechanism and its credentials');
  const isToken = sasl.mechanism === 'OAUTHBEARER';
  if (!isToken && !PASSWORD_MECHANISMS.includes(sasl.mechanism as string))
    throw refuse(`sasl.mechanism of ${owner}`, `${PASSWORD_MECHANISMS.join(', ')} or OAUTHBEARER`);
  const credentials = isToken ? ['token'] : ['username', 'password'];
  checkOptions(`sasl of ${owner}`, sasl, ['mechanism', ...credentials, ...(isToken ? ['oauthBearerExtensions'] : [])]);
  for (const name of credentials) {
    if (typeof sasl[name] === 'function' || (typeof sasl[name] === 'string' && sasl[name] !== '')) continue;
    throw refuse(`sasl.${name} of ${owner}`, 'a string that is not empty, or a function that gives one');
  }
  if (!isObject(sasl.oauthBearerExtensions ?? {})) throw refuse(`sasl.oauthBearerExtensions of ${owner}`, 'an object');
  return sasl as KafkaSasl;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function refuse(what: string, expected: string): KeyloomError {
  return new KeyloomError('BAD_OPTION', `${what} must be ${expected}.`);
}
