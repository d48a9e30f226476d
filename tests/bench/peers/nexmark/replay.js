// Loads a split as Generate.java wrote it, and replays it without end. Event.java does the same for Flink.
import { readFileSync } from 'node:fs';
import { BATCH_EVENTS, STEPS } from './workload.js';

const { personStep, auctionStep, timeStep } = STEPS;

/** Returns a function that gives the batch with the next number. */
export function replay(file) {
  const batches = load(file);
  return (number) => {
    const batch = batches[number % batches.length];
    if (number >= batches.length) for (const event of batch) advance(event);
    return batch;
  };
}

/** Makes it the event of the next pass. */
function advance(event) {
  const { person, auction, bid } = event;
  event.dateTime += timeStep;
  if (bid) {
    bid.auction += auctionStep;
    bid.bidder += personStep;
    bid.dateTime += timeStep;
  } else if (auction) {
    auction.id += auctionStep;
    auction.seller += personStep;
    auction.dateTime += timeStep;
    auction.expires += timeStep;
  } else {
    person.id += personStep;
    person.dateTime += timeStep;
  }
}

function load(file) {
  const bytes = readFileSync(file);
  let at = 0;
  const time = () => bytes.readDoubleBE((at += 8) - 8);
  // A small integer, as a parser would give it, and not a boxed double.
  const integer = () => time() | 0;
  const text = () => bytes.toString('latin1', at + 2, (at += 2 + bytes.readUInt16BE(at)));

  const readPerson = () => ({
    id: integer(),
    name: text(),
    emailAddress: text(),
    creditCard: text(),
    city: text(),
    state: text(),
    dateTime: time(),
    extra: text(),
  });
  const readAuction = () => ({
    id: integer(),
    itemName: text(),
    description: text(),
    initialBid: integer(),
    reserve: integer(),
    dateTime: time(),
    expires: time(),
    seller: integer(),
    category: integer(),
    extra: text(),
  });
  const readBid = () => ({ auction: integer(), bidder: integer(), price: integer(), dateTime: time(), extra: text() });

  function readEvent() {
    const kind = String.fromCharCode(bytes[at++]);
    const person = kind === 'p' ? readPerson() : undefined;
    const auction = kind === 'a' ? readAuction() : undefined;
    const bid = kind === 'b' ? readBid() : undefined;
    return { dateTime: (person ?? auction ?? bid).dateTime, person, auction, bid };
  }

  const batches = [];
  while (at < bytes.length) batches.push(Array.from({ length: BATCH_EVENTS }, readEvent));
  return batches;
}
