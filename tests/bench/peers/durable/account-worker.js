// The account as a Durable Object on SQLite storage, and the Worker that routes to it. It runs inside workerd.
import { DurableObject } from 'cloudflare:workers';

export class Account extends DurableObject {
  balance = this.ctx.storage.kv.get('balance') ?? 0;

  /** The output gate holds the reply until the write is confirmed. */
  deposit(amount) {
    this.balance += amount;
    this.ctx.storage.kv.put('balance', this.balance);
    return this.balance;
  }
}

export default {
  async fetch(request, { ACCOUNTS }) {
    const { amount } = await request.json();
    const account = ACCOUNTS.getByName(new URL(request.url).pathname.slice(1));
    return Response.json({ balance: await account.deposit(amount) });
  },
};
