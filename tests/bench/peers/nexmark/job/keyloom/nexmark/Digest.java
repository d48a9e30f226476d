package keyloom.nexmark;

import java.io.Serializable;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.binary.BinaryStringData;

/** A sink that sums up a query's rows as digest.js does. */
class Digest<T> implements Sink<T> {
  static final AtomicLong allRows = new AtomicLong();
  static final AtomicInteger allHashes = new AtomicInteger();

  interface Columns<T> extends Serializable {
    int hashOf(T row);

    long firstOf(T row);
  }

  private final Columns<T> columns;

  private Digest(Columns<T> columns) {
    this.columns = columns;
  }

  static <T extends Tuple> Digest<T> ofTuples() {
    return new Digest<>(
        new Columns<T>() {
          @Override
          public int hashOf(T row) {
            int hash = 1;
            for (int column = 0; column < row.getArity(); column++) {
              Object value = row.getField(column);
              hash = mix(hash, value instanceof String text ? sample(text) : (Long) value);
            }
            return hash;
          }

          @Override
          public long firstOf(T row) {
            return row.<Long>getField(0);
          }
        });
  }

  /** `types` has a letter for each column: V for VARCHAR, T for TIMESTAMP, and B for BIGINT. */
  static Digest<RowData> ofRows(char[] types) {
    return new Digest<>(
        new Columns<RowData>() {
          @Override
          public int hashOf(RowData row) {
            int hash = 1;
            for (int column = 0; column < types.length; column++) {
              long value =
                  switch (types[column]) {
                    case 'V' -> sample((BinaryStringData) row.getString(column));
                    case 'T' -> row.getTimestamp(column, 3).getMillisecond();
                    default -> row.getLong(column);
                  };
              hash = mix(hash, value);
            }
            return hash;
          }

          @Override
          public long firstOf(RowData row) {
            return row.getLong(0);
          }
        });
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    return new Writer();
  }

  private class Writer implements SinkWriter<T> {
    private final boolean isUpdating = Boolean.parseBoolean(Bench.text("isUpdating"));
    private int[] latest = new int[1024];
    private long rows;
    private int hashes;

    @Override
    public void write(T row, Context context) {
      int hash = columns.hashOf(row) | 1;
      int replaced = isUpdating ? replace((int) columns.firstOf(row), hash) : 0;
      if (replaced == 0) rows++;
      hashes += hash - replaced;
    }

    private int replace(int id, int hash) {
      if (id >= latest.length) latest = Arrays.copyOf(latest, 2 * id);
      int replaced = latest[id];
      latest[id] = hash;
      return replaced;
    }

    @Override
    public void flush(boolean isEndOfInput) {
      if (!isEndOfInput) return;
      Stopwatch.sinkHasEnded();
      allRows.addAndGet(rows);
      allHashes.addAndGet(hashes);
    }

    @Override
    public void close() {}
  }

  private static int sample(String text) {
    int length = text.length();
    return length == 0 ? 0 : sample(length, text.charAt(0), text.charAt(length >> 1), text.charAt(length - 1));
  }

  /** The generator's texts are ASCII. */
  private static int sample(BinaryStringData text) {
    int length = text.getSizeInBytes();
    return length == 0 ? 0 : sample(length, text.byteAt(0), text.byteAt(length >> 1), text.byteAt(length - 1));
  }

  private static int sample(int length, int first, int middle, int last) {
    return length ^ (first << 10) ^ (middle << 17) ^ (last << 24);
  }

  private static int mix(int hash, long value) {
    int product = (hash ^ (int) value) * 0x9e3779b1;
    return product ^ (product >>> 15);
  }
}
