package keyloom.bench;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.connector.datagen.source.GeneratingIteratorSourceReader;

/** Flink's generator source without its rate limiter, which costs a future for each record even when it is off. */
class FeedSource extends DataGeneratorSource<Event> {
  FeedSource(long count) {
    super(new Feed(), count, Types.POJO(Event.class));
  }

  @Override
  public SourceReader<Event, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new GeneratingIteratorSourceReader<>(context, new Feed());
  }
}
