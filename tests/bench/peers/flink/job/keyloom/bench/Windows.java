package keyloom.bench;

import java.time.Duration;
import java.util.concurrent.atomic.LongAdder;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** A count by window, aggregated as the events come. The results are digested as in windows/digest.js. */
class Windows {
  static final LongAdder windows = new LongAdder();
  static final LongAdder events = new LongAdder();
  static final LongAdder hash = new LongAdder();

  static DataStream<String> count(KeyedStream<Event, String> keyed, boolean isSession, Duration length) {
    return keyed
        .window(isSession ? EventTimeSessionWindows.withGap(length) : TumblingEventTimeWindows.of(length))
        .aggregate(new Count(), new Digest());
  }

  static class Count implements AggregateFunction<Event, Long, Long> {
    @Override
    public Long createAccumulator() {
      return 0L;
    }

    @Override
    public Long add(Event event, Long count) {
      return count + 1;
    }

    @Override
    public Long getResult(Long count) {
      return count;
    }

    @Override
    public Long merge(Long a, Long b) {
      return a + b;
    }
  }

  static class Digest extends ProcessWindowFunction<Long, String, String, TimeWindow> {
    @Override
    public void process(String user, Context context, Iterable<Long> counts, Collector<String> out) {
      long count = counts.iterator().next();
      TimeWindow window = context.window();
      windows.increment();
      events.add(count);
      hash.add(mix(mix(mix(mix(1, Event.numberOf(user)), window.getStart()), window.getEnd()), count));
    }

    private static int mix(int hash, long value) {
      int product = (hash ^ (int) value) * 0x9e3779b1;
      return product ^ (product >>> 15);
    }
  }
}
