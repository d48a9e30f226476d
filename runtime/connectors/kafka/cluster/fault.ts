/** What went wrong with a request, as text and Kafka's name for it. The client's errors hold whole requests, and stop here. */
import { KeyloomError, messageOf } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';

export class Fault extends Error {
  /** `id` is Kafka's name for the error, or one of ours: `UNREACHABLE`, `BAD_CERTIFICATE` or `FAILED`. */
  constructor(
    readonly id: string,
    message: string,
  ) {
    super(message);
  }
}

interface ClientError {
  message?: string;
  /** The readable part of an error of OpenSSL. */
  reason?: string;
  code?: unknown;
  apiId?: string;
  serverErrorMessage?: string | null;
  cause?: ClientError;
  errors?: ClientError[];
}

const SASL = 'Check sasl, and that the listener at this port offers its mechanism.';
const TOO_LARGE = "Raise the topic's max.message.bytes, and start again.";
const GROUP_IN_USE = 'Other consumers are using this group. Give the source a group of its own.';
const CREATE = 'Create the topic yourself, with cleanup.policy=compact.';
const ACLS = 'Grant the access that docs/kafka.md lists.';

/** The faults that no retry would change, with their remedies. */
const DENIED: Record<string, string> = {
  BAD_CERTIFICATE: "Check tls: its ca must have signed the broker's certificate, and the broker must trust its cert.",
  SASL_AUTHENTICATION_FAILED: SASL,
  UNSUPPORTED_SASL_MECHANISM: SASL,
  ILLEGAL_SASL_STATE: SASL,
  TOPIC_AUTHORIZATION_FAILED: ACLS,
  GROUP_AUTHORIZATION_FAILED: ACLS,
  CLUSTER_AUTHORIZATION_FAILED: ACLS,
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED: ACLS,
};
const REFUSED: Record<string, string> = {
  MESSAGE_TOO_LARGE: TOO_LARGE,
  RECORD_LIST_TOO_LARGE: TOO_LARGE,
  INVALID_RECORD: "Change the topic's settings so that it takes these records, and start again.",
  INVALID_TIMESTAMP: "Raise the topic's message.timestamp.before.max.ms or .after.max.ms, and start again.",
  INVALID_TRANSACTION_TIMEOUT: "Lower transactionTimeout to the brokers' transaction.max.timeout.ms.",
  INVALID_TOPIC_EXCEPTION: 'Choose another topic.',
  INVALID_REPLICATION_FACTOR: CREATE,
  INVALID_CONFIG: CREATE,
  POLICY_VIOLATION: CREATE,
  UNKNOWN_MEMBER_ID: GROUP_IN_USE,
  ILLEGAL_GENERATION: GROUP_IN_USE,
  UNSUPPORTED_VERSION: 'Use brokers of version 3.1 or later.',
};

/** These come beside the error that counts, for the other records or partitions of a request. */
const VAGUE = ['UNKNOWN_SERVER_ERROR', 'OPERATION_NOT_ATTEMPTED'];
/** Node's codes for a certificate that either side does not accept. */
const CERTIFICATE = /CERT|UNABLE_TO_VERIFY|UNKNOWN_CA/;

export function faultOf(thrown: unknown, secrets: Iterable<string>): Fault {
  if (thrown instanceof Fault) return thrown;
  const chain = unwrap(thrown as ClientError);
  const answers = chain.filter(({ apiId }) => apiId);
  const answer = answers.find(({ apiId }) => !VAGUE.includes(apiId!)) ?? answers[0];
  const last = chain.at(-1)!;
  const id = answer?.apiId ?? classify(chain);
  let text = answer
    ? `${answer.serverErrorMessage || answer.message} (${id})`
    : last.reason || messageOf(last) || String(last.code);
  for (const secret of secrets) text = text.replaceAll(secret, '***');
  return new Fault(id, text.trim().replace(/\.$/, ''));
}

export function faultOfCode(code: number): Fault {
  const known = client.protocolErrors[client.protocolErrorsCodesById[code]];
  return known ? new Fault(known.id, `${known.message} (${known.id})`) : new Fault('FAILED', `error code ${code}`);
}

export function isFault(thrown: unknown, ...ids: string[]): boolean {
  return thrown instanceof Fault && ids.includes(thrown.id);
}

/** Undefined if a retry may help. `doing` is such as `source "orders" cannot read topic "orders"`. */
export function permanentError({ id, message }: Fault, doing: string): KeyloomError | undefined {
  if (id in DENIED) return new KeyloomError('KAFKA_DENIED', `Kafka ${doing}: ${message}. ${DENIED[id]}`);
  if (id in REFUSED) return new KeyloomError('KAFKA_REFUSED', `Kafka ${doing}: ${message}. ${REFUSED[id]}`);
  return undefined;
}

function unwrap(error: ClientError): ClientError[] {
  // What the user's function for a credential threw may quote the credential.
  if (error.message?.endsWith('provider threw an error.')) return [error];
  return [error, ...[...(error.errors ?? []), ...(error.cause ? [error.cause] : [])].flatMap(unwrap)];
}

function classify(chain: readonly ClientError[]): string {
  const codes = chain.map(({ code }) => String(code));
  if (codes.some((code) => CERTIFICATE.test(code))) return 'BAD_CERTIFICATE';
  return codes.includes('PLT_KFK_NETWORK') ? 'UNREACHABLE' : 'FAILED';
}
