package keyloom.oracle;

import java.time.Duration;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** Flink's own joins. Events with an even value are the left side. Outer and temporal joins exist only in its SQL. */
final class Joins {
  static DataStream<String> run(DataStream<Event> events, String program, long[] numbers) {
    DataStream<Event> left = events.filter(event -> event.value % 2 == 0);
    DataStream<Event> right = events.filter(event -> event.value % 2 != 0);
    return switch (program) {
      case "join within inner" ->
          left.keyBy(event -> event.key)
              .intervalJoin(right.keyBy(event -> event.key))
              .between(Duration.ofMillis(-numbers[0]), Duration.ofMillis(numbers[1]))
              .process(new Describe());
      case "join window inner" ->
          left.join(right)
              .where(event -> event.key)
              .equalTo(event -> event.key)
              .window(TumblingEventTimeWindows.of(Duration.ofMillis(numbers[0])))
              .apply((JoinFunction<Event, Event, String>) Joins::describe, Types.STRING);
      default -> new Sql(events, "UTC").view("L", left).view("R", right).versions("V", right).run(query(program, numbers));
    };
  }

  private static String query(String program, long[] numbers) {
    String select = "SELECT COALESCE(l.k, r.k), CONCAT(COALESCE(l.label, '-'), ' & ', COALESCE(r.label, '-')) FROM ";
    String kind = program.endsWith("left") ? " LEFT JOIN " : " FULL JOIN ";
    return select
        + switch (program) {
          case "join within left", "join within full" ->
              "L l" + kind + "R r ON l.k = r.k AND r.rowtime BETWEEN l.rowtime - %s AND l.rowtime + %s"
                  .formatted(Sql.interval(numbers[0]), Sql.interval(numbers[1]));
          case "join window left", "join window full" ->
              "(SELECT * FROM " + Sql.tumbling("L", numbers[0]) + ") l" + kind
                  + "(SELECT * FROM " + Sql.tumbling("R", numbers[0]) + ") r"
                  + " ON l.k = r.k AND l.window_start = r.window_start AND l.window_end = r.window_end";
          case "join unbounded" -> "L l JOIN R r ON l.k = r.k";
          case "join as of" -> "L l LEFT JOIN V FOR SYSTEM_TIME AS OF l.rowtime r ON l.k = r.k";
          default -> throw new IllegalArgumentException("The plan names an unknown program: " + program);
        };
  }

  private static String describe(Event left, Event right) {
    return left.key + "\t" + left.label() + " & " + right.label();
  }

  private static final class Describe extends ProcessJoinFunction<Event, Event, String> {
    @Override
    public void processElement(Event left, Event right, Context context, Collector<String> out) {
      out.collect(describe(left, right));
    }
  }
}
