package keyloom.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.connector.datagen.source.GeneratorFunction;

/**
 * Hands out events that were made beforehand, over and over, and holds the stopwatch. Readers take turns, so that they
 * move through event time together. The mini cluster runs in this JVM, so its tasks share the static fields.
 */
class Feed implements GeneratorFunction<Long, Event> {
  static Event[] events;
  static long firstAt;
  static long warmEvents;
  static long allEvents;
  /** The mean time that a reader took from `warmEvents` to `allEvents`. */
  static final AtomicLong timedNs = new AtomicLong();
  /** As the first reader sees it. */
  static volatile boolean isTiming;

  private long next;
  private int readers;
  private long startedAtNs;

  /** The file holds a key's number and an amount for each event. */
  static void load(Path file) throws IOException {
    IntBuffer numbers = ByteBuffer.wrap(Files.readAllBytes(file)).order(ByteOrder.nativeOrder()).asIntBuffer();
    events = new Event[numbers.remaining() / 2];
    for (int index = 0; index < events.length; index++) {
      events[index] = new Event("user-" + numbers.get(), numbers.get());
    }
  }

  @Override
  public void open(SourceReaderContext context) {
    next = context.getIndexOfSubtask();
    readers = context.currentParallelism();
  }

  @Override
  public Event map(Long ignored) {
    long index = next;
    next += readers;
    if (index >= warmEvents && startedAtNs == 0) startedAtNs = System.nanoTime();
    if (next >= allEvents) timedNs.addAndGet((System.nanoTime() - startedAtNs) / readers);
    if (index == warmEvents || index == allEvents - readers) isTiming = index == warmEvents;

    Event event = events[(int) (index % events.length)];
    event.at = firstAt + index;
    return event;
  }
}
