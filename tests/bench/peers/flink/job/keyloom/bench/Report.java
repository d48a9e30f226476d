package keyloom.bench;

import java.io.PrintWriter;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.CheckpointListener;
import org.apache.flink.util.Collector;

/** The end of every job. It writes the tallies to a file, and counts the checkpoints that end while the clock runs. */
class Report extends RichFlatMapFunction<String, String> implements CheckpointListener {
  static PrintWriter tallies;
  static final AtomicInteger checkpoints = new AtomicInteger();

  @Override
  public void flatMap(String line, Collector<String> out) {
    tallies.println(line);
  }

  @Override
  public void notifyCheckpointComplete(long id) {
    if (Feed.isTiming && getRuntimeContext().getTaskInfo().getIndexOfThisSubtask() == 0) {
      checkpoints.incrementAndGet();
    }
  }
}
