package keyloom.nexmark;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.util.function.SerializableFunction;

/**
 * A source whose readers each load one split and replay it, with a watermark behind each batch. Of Flink's generator
 * source it uses only the coordinator, and the form in which a position is stored.
 */
class Feed<T> extends DataGeneratorSource<T> {
  private static final int WATERMARK_DELAY_MS = 4000;

  interface Replayed<T> {
    T record();

    long timestamp();

    /** Makes it the event of the next pass. */
    void advance();
  }

  private final SerializableFunction<Event, Replayed<T>> prepare;

  Feed(TypeInformation<T> type, SerializableFunction<Event, Replayed<T>> prepare) {
    super(index -> null, 1, type);
    this.prepare = prepare;
  }

  @Override
  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new Reader(context.getIndexOfSubtask());
  }

  private class Reader implements SourceReader<T, NumberSequenceSplit> {
    private final int batchEvents = Bench.number("batchEvents");
    private final int warmBatches = Bench.number("warmBatches");
    private final int allBatches = Bench.number("allBatches");
    private final ArrayList<Replayed<T>> events = new ArrayList<>();
    private final int split;
    private int nextBatch;

    Reader(int split) {
      this.split = split;
    }

    @Override
    public void start() {
      try {
        var file = ByteBuffer.wrap(Files.readAllBytes(Path.of(Bench.text("folder"), "" + split)));
        while (file.hasRemaining()) events.add(prepare.apply(Event.read(file)));
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
      // Moves the events to the old generation in their order, so that reading them is kind to the cache.
      System.gc();
      if (warmBatches == 0) Stopwatch.splitIsWarm();
    }

    @Override
    public InputStatus pollNext(ReaderOutput<T> output) {
      if (nextBatch == warmBatches && !Stopwatch.started.isDone()) return InputStatus.NOTHING_AVAILABLE;
      if (nextBatch == allBatches) return InputStatus.END_OF_INPUT;

      long read = (long) nextBatch * batchEvents;
      int first = (int) (read % events.size());
      int end = first + batchEvents;
      if (read >= events.size()) for (int index = first; index < end; index++) events.get(index).advance();
      for (int index = first; index < end; index++) {
        Replayed<T> event = events.get(index);
        output.collect(event.record(), event.timestamp());
      }
      output.emitWatermark(new Watermark(events.get(end - 1).timestamp() - WATERMARK_DELAY_MS - 1));
      if (++nextBatch == warmBatches) Stopwatch.splitIsWarm();
      return InputStatus.MORE_AVAILABLE;
    }

    @Override
    public CompletableFuture<Void> isAvailable() {
      return Stopwatch.started;
    }

    @Override
    public List<NumberSequenceSplit> snapshotState(long checkpointId) {
      return List.of(new NumberSequenceSplit("" + split, nextBatch, allBatches));
    }

    @Override
    public void notifyCheckpointComplete(long checkpointId) {
      if (split == 0) (Stopwatch.started.isDone() ? Stopwatch.checkpoints : Stopwatch.warmCheckpoints).incrementAndGet();
    }

    @Override
    public void addSplits(List<NumberSequenceSplit> splits) {
      throw new IllegalStateException("A reader asks for no split, and a failed job is not restarted.");
    }

    @Override
    public void notifyNoMoreSplits() {}

    @Override
    public void close() {}
  }
}
