// The jobs as a user would write them for one thread. Each has `handle` for the next event, and `end`.

const MINUTE = 60_000;

export const loops = {
  fewKeys(digest) {
    const sums = new TumblingSums(MINUTE, digest);
    return { handle: ({ user, amount, at }) => sums.add(user, amount, at), end: () => sums.fire() };
  },

  /** For each key, a ring of one sum a minute, and their running total. */
  sliding(digest) {
    const rings = new Map();
    let minute;
    function fire() {
      const end = ++minute * MINUTE;
      for (const [user, ring] of rings) {
        digest(user, end - 30 * MINUTE, end, ring.total);
        ring.total -= ring.sums[minute % 30];
        ring.sums[minute % 30] = 0;
        if (ring.total === 0) rings.delete(user);
      }
    }
    return {
      handle({ user, amount, at }) {
        minute ??= Math.floor(at / MINUTE);
        while (at >= (minute + 1) * MINUTE) fire();
        let ring = rings.get(user);
        if (!ring) rings.set(user, (ring = { total: 0, sums: new Array(30).fill(0) }));
        ring.total += amount;
        ring.sums[minute % 30] += amount;
      },
      end() {
        while (rings.size > 0) fire();
      },
    };
  },

  stages(digest) {
    const visits = new Map();
    const amounts = new Map();
    const sums = new TumblingSums(15 * MINUTE, digest);
    return {
      handle({ user, amount, at }) {
        const visit = (visits.get(user) ?? 0) + 1;
        visits.set(user, visit);
        const change = Math.abs(amount - (amounts.get(user) ?? 0));
        amounts.set(user, amount);
        sums.add(user, change + (visit % 10), at);
      },
      end: () => sums.fire(),
    };
  },

  carts(digest) {
    const carts = new Map();
    return {
      handle({ user, item, amount }) {
        let cart = carts.get(user);
        if (!cart) carts.set(user, (cart = { total: 0, items: [] }));
        cart.items.push({ item, amount });
        cart.total += amount;
        if (cart.items.length < 5) return;
        digest(user, cart.items[0].item, cart.items[4].amount, cart.total);
        carts.delete(user);
      },
      end() {},
    };
  },
};

class TumblingSums {
  sums = new Map();
  end = 0;

  constructor(sizeMs, digest) {
    this.sizeMs = sizeMs;
    this.digest = digest;
  }

  add(user, amount, at) {
    if (at >= this.end) {
      this.fire();
      this.end = at - (at % this.sizeMs) + this.sizeMs;
    }
    const sum = this.sums.get(user);
    if (sum) sum.value += amount;
    else this.sums.set(user, { value: amount });
  }

  fire() {
    for (const [user, { value }] of this.sums) this.digest(user, this.end - this.sizeMs, this.end, value);
    this.sums.clear();
  }
}
