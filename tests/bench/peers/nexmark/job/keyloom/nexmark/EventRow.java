package keyloom.nexmark;

import static keyloom.nexmark.Event.AUCTION_STEP;
import static keyloom.nexmark.Event.PERSON_STEP;
import static keyloom.nexmark.Event.TIME_STEP;

import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.data.binary.BinaryRowData;
import org.apache.flink.table.data.writer.BinaryRowWriter;

/** An event in the binary form that Flink's SQL works on, so that no conversion is timed. */
class EventRow implements Feed.Replayed<RowData> {
  static final String COLUMNS =
      """
      kind INT,
      person ROW<id BIGINT, name STRING, emailAddress STRING, creditCard STRING, city STRING, state STRING, extra STRING>,
      auction ROW<id BIGINT, itemName STRING, description STRING, initialBid BIGINT, reserve BIGINT,
        expires TIMESTAMP(3), seller BIGINT, category BIGINT, extra STRING>,
      bid ROW<auction BIGINT, bidder BIGINT, price BIGINT, extra STRING>,
      `dateTime` TIMESTAMP(3)
      """;
  static final int PERSON = 0, AUCTION = 1, BID = 2;

  private final int kind;
  private final BinaryRowData fields;
  private long dateTime;

  EventRow(Event event) {
    var p = event.person;
    var a = event.auction;
    var b = event.bid;
    dateTime = event.dateTime;
    kind = p != null ? PERSON : a != null ? AUCTION : BID;
    fields =
        switch (kind) {
          case PERSON -> rowOf(p.id, p.name, p.emailAddress, p.creditCard, p.city, p.state, p.extra);
          case AUCTION -> rowOf(
              a.id, a.itemName, a.description, a.initialBid, a.reserve, a.expires, a.seller, a.category, a.extra);
          default -> rowOf(b.auction, b.bidder, b.price, b.extra);
        };
  }

  @Override
  public RowData record() {
    var row = new GenericRowData(5);
    row.setField(0, kind);
    row.setField(1 + kind, fields);
    row.setField(4, TimestampData.fromEpochMillis(dateTime));
    return row;
  }

  @Override
  public long timestamp() {
    return dateTime;
  }

  @Override
  public void advance() {
    dateTime += TIME_STEP;
    add(0, kind == PERSON ? PERSON_STEP : AUCTION_STEP);
    if (kind == BID) add(1, PERSON_STEP);
    if (kind == AUCTION) {
      add(5, TIME_STEP);
      add(6, PERSON_STEP);
    }
  }

  private void add(int column, int step) {
    fields.setLong(column, fields.getLong(column) + step);
  }

  /** A TIMESTAMP(3) has the form of a BIGINT. */
  private static BinaryRowData rowOf(Object... values) {
    var row = new BinaryRowData(values.length);
    var writer = new BinaryRowWriter(row);
    for (int column = 0; column < values.length; column++) {
      if (values[column] instanceof Long number) writer.writeLong(column, number);
      else writer.writeString(column, StringData.fromString((String) values[column]));
    }
    writer.complete();
    return row.copy();
  }
}
