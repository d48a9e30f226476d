/** Where the fields of a record batch lie, in Kafka's message format 2. All are big-endian. */

export const At = {
  baseOffset: 0,
  /** Of all that follows this field. */
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  /** Of all that follows this field. */
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
  records: 61,
} as const;

export const Attribute = { codec: 0b111, logAppendTime: 1 << 3, transactional: 1 << 4, control: 1 << 5 } as const;

export const MAGIC = 2;
