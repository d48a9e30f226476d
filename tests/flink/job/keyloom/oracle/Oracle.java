package keyloom.oracle;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.util.Collector;

/**
 * Runs every comparison as one job in Flink's mini cluster. Its argument is a folder. Each line of plan.tsv there is a
 * comparison: its name, its file of events, outOfOrder in ms, the program and that program's numbers. Each line of
 * results.tsv is then the name of a comparison, the timestamp of an output, and that output.
 */
public final class Oracle {
  /** The mini cluster runs in this JVM, so its tasks can reach a static field. */
  private static final Queue<String> RESULTS = new ConcurrentLinkedQueue<>();

  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[0]);
    Configuration loopbackOnly = new Configuration();
    for (String option : List.of("rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host")) {
      loopbackOnly.setString(option, "127.0.0.1");
    }
    StreamExecutionEnvironment flink = StreamExecutionEnvironment.createLocalEnvironment(1, loopbackOnly);

    for (String line : Files.readAllLines(folder.resolve("plan.tsv"))) {
      List<String> fields = List.of(line.split("\t"));
      long outOfOrderMs = Long.parseLong(fields.get(2));
      KeyedStream<Event, String> events =
          flink
              .fromData(Files.readAllLines(folder.resolve(fields.get(1))))
              .map(Event::parse)
              .assignTimestampsAndWatermarks(
                  WatermarkStrategy.<Event>forGenerator(context -> new AfterEachRecord(outOfOrderMs))
                      .withTimestampAssigner((event, previous) -> event.at))
              .keyBy(event -> event.key);
      long[] numbers = fields.stream().skip(4).mapToLong(Long::parseLong).toArray();
      run(events, fields.get(3), numbers).process(new Keep(fields.get(0))).sinkTo(new DiscardingSink<>());
    }
    flink.execute();
    Files.write(folder.resolve("results.tsv"), RESULTS);
  }

  private static DataStream<String> run(KeyedStream<Event, String> events, String program, long[] numbers) {
    if (program.startsWith("join ")) return Joins.run(events, program, numbers);
    return switch (program) {
      case "count" -> Windows.counted(events, numbers[0]);
      case "days in Berlin" -> Windows.days(events, "Europe/Berlin");
      case "states" -> events.process(new States());
      case "timers" -> events.process(new Timers(numbers[0]));
      default -> Windows.run(events, program, numbers);
    };
  }

  /** Flink's own generator for this formula emits by the clock, which no two runs would repeat. */
  private static final class AfterEachRecord implements WatermarkGenerator<Event> {
    private final long outOfOrderMs;

    AfterEachRecord(long outOfOrderMs) {
      this.outOfOrderMs = outOfOrderMs;
    }

    /** Flink ignores a watermark that is not higher than the last. */
    @Override
    public void onEvent(Event event, long timestamp, WatermarkOutput output) {
      output.emitWatermark(new Watermark(timestamp - outOfOrderMs - 1));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  private static final class Keep extends ProcessFunction<String, String> {
    private final String comparison;

    Keep(String comparison) {
      this.comparison = comparison;
    }

    @Override
    public void processElement(String output, Context context, Collector<String> out) {
      RESULTS.add(comparison + "\t" + context.timestamp() + "\t" + output);
    }
  }
}
