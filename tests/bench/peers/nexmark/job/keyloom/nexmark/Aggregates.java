package keyloom.nexmark;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeutils.TypeSerializer;

/** What the DataStream queries add up. Each changes its accumulator in place where it can. */
class Aggregates {
  abstract static class Plain<In, Part> implements AggregateFunction<In, Part, Part> {
    @Override
    public Part getResult(Part part) {
      return part;
    }
  }

  static class Count<In> extends Plain<In, long[]> {
    @Override
    public long[] createAccumulator() {
      return new long[1];
    }

    @Override
    public long[] add(In record, long[] count) {
      count[0]++;
      return count;
    }

    @Override
    public long[] merge(long[] a, long[] b) {
      a[0] += b[0];
      return a;
    }
  }

  /** Every record that ties for the highest value. It keeps copies, as objects are reused. */
  static class Highest<In> extends Plain<In, List<In>> {
    interface Rank<In> extends Serializable {
      long of(In record);
    }

    private final Rank<In> rank;
    private final TypeSerializer<In> copier;

    Highest(Rank<In> rank, TypeSerializer<In> copier) {
      this.rank = rank;
      this.copier = copier;
    }

    @Override
    public List<In> createAccumulator() {
      return new ArrayList<>();
    }

    @Override
    public List<In> add(In record, List<In> best) {
      long lead = best.isEmpty() ? 0 : rank.of(record) - rank.of(best.get(0));
      if (lead > 0) best.clear();
      if (lead >= 0) best.add(copier.copy(record));
      return best;
    }

    @Override
    public List<In> merge(List<In> a, List<In> b) {
      for (In record : b) add(record, a);
      return a;
    }
  }

  static class Prices extends Plain<Event.Bid, long[]> {
    static final int BIDS = 0, LOW = 1, HIGH = 2, MIN = 3, MAX = 4, SUM = 5;

    @Override
    public long[] createAccumulator() {
      return new long[] {0, 0, 0, Long.MAX_VALUE, Long.MIN_VALUE, 0};
    }

    @Override
    public long[] add(Event.Bid bid, long[] prices) {
      prices[BIDS]++;
      prices[LOW] += bid.price < 10_000 ? 1 : 0;
      prices[HIGH] += bid.price >= 1_000_000 ? 1 : 0;
      prices[MIN] = Math.min(prices[MIN], bid.price);
      prices[MAX] = Math.max(prices[MAX], bid.price);
      prices[SUM] += bid.price;
      return prices;
    }

    @Override
    public long[] merge(long[] a, long[] b) {
      a[BIDS] += b[BIDS];
      a[LOW] += b[LOW];
      a[HIGH] += b[HIGH];
      a[MIN] = Math.min(a[MIN], b[MIN]);
      a[MAX] = Math.max(a[MAX], b[MAX]);
      a[SUM] += b[SUM];
      return a;
    }
  }
}
