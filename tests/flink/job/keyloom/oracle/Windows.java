package keyloom.oracle;

import java.time.Duration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.GlobalWindow;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Flink's own windows. The numbers are the allowed lateness, and then the arguments of the assigner. */
final class Windows {
  static DataStream<String> run(KeyedStream<Event, String> events, String kind, long[] numbers) {
    Duration span = Duration.ofMillis(numbers[1]);
    WindowAssigner<Object, TimeWindow> assigner =
        switch (kind) {
          case "tumbling" -> TumblingEventTimeWindows.of(span, Duration.ofMillis(numbers[2]));
          case "sliding" -> SlidingEventTimeWindows.of(span, Duration.ofMillis(numbers[2]));
          case "session" -> EventTimeSessionWindows.withGap(span);
          default -> throw new IllegalArgumentException("The plan names an unknown program: " + kind);
        };
    OutputTag<Event> late = new OutputTag<>("late") {};
    SingleOutputStreamOperator<String> results =
        events
            .window(assigner)
            .allowedLateness(Duration.ofMillis(numbers[0]))
            .sideOutputLateData(late)
            .aggregate(new CountAndSum(), new Describe());
    return results.union(results.getSideOutput(late).map(event -> event.key + "\tlate " + event.value));
  }

  static DataStream<String> counted(KeyedStream<Event, String> events, long size) {
    return events.countWindow(size).aggregate(new CountAndSum(), new DescribeCounted());
  }

  /** Only Flink's SQL knows of time zones. A result has the timestamp of its window's last millisecond. */
  static DataStream<String> days(DataStream<Event> events, String timeZone) {
    return new Sql(events, timeZone)
        .view("E", events)
        .run(
            "SELECT k, CONCAT(CAST(COUNT(*) AS STRING), '/', CAST(SUM(amount) AS STRING)), window_time FROM "
                + Sql.tumbling("E", Duration.ofDays(1).toMillis())
                + " GROUP BY k, window_start, window_end, window_time");
  }

  private static final class DescribeCounted extends ProcessWindowFunction<String, String, String, GlobalWindow> {
    @Override
    public void process(String key, Context context, Iterable<String> totals, Collector<String> out) {
      out.collect(key + "\t" + totals.iterator().next());
    }
  }

  private static final class Describe extends ProcessWindowFunction<String, String, String, TimeWindow> {
    @Override
    public void process(String key, Context context, Iterable<String> totals, Collector<String> out) {
      TimeWindow window = context.window();
      out.collect(key + "\twindow " + window.getStart() + " " + window.getEnd() + " " + totals.iterator().next());
    }
  }
}
