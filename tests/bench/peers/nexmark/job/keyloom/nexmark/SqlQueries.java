package keyloom.nexmark;

import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.TableDescriptor;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;

/** The queries in Flink's SQL. Those that pick from windows use window joins, which retract nothing and drop their state. */
class SqlQueries {
  static void run(String query, StreamExecutionEnvironment environment) throws Exception {
    var tables = StreamTableEnvironment.create(environment);
    tables.executeSql(
        "CREATE TABLE events (%s, WATERMARK FOR `dateTime` AS SOURCE_WATERMARK()) WITH ('connector' = 'bench')"
            .formatted(EventRow.COLUMNS));
    String view = "CREATE VIEW %1$ss AS SELECT e.%1$s.*, e.`dateTime` FROM events e WHERE e.kind = %2$d";
    tables.executeSql(view.formatted("person", EventRow.PERSON));
    tables.executeSql(view.formatted("auction", EventRow.AUCTION));
    tables.executeSql(view.formatted("bid", EventRow.BID));
    Table rows = tables.sqlQuery(textOf(query));
    rows.executeInsert(TableDescriptor.forConnector("bench").build()).await();
  }

  private static String textOf(String query) {
    return switch (query) {
      case "q2" -> "SELECT auction, price FROM bids WHERE auction % 123 = 0";
      case "q3" -> """
          SELECT p.name, p.city, p.state, a.id
          FROM persons p JOIN auctions a ON p.id = a.seller
          WHERE p.state IN ('OR', 'ID', 'CA') AND a.category = 10
          """;
      case "q4" -> """
          WITH sales AS (
            SELECT a.category, MAX(b.price) AS price
            FROM auctions a JOIN bids b ON a.id = b.auction
            WHERE b.`dateTime` >= a.`dateTime` AND b.`dateTime` <= a.expires
            GROUP BY a.id, a.category)
          SELECT category AS id, AVG(price) AS final FROM sales GROUP BY category
          """;
      case "q5" -> """
          WITH counts AS (
            SELECT window_start, window_end, auction, COUNT(*) AS num
            FROM HOP(TABLE bids, DESCRIPTOR(`dateTime`), INTERVAL '2' SECOND, INTERVAL '10' SECOND)
            GROUP BY window_start, window_end, auction),
          most AS (SELECT window_start, window_end, MAX(num) AS num FROM counts GROUP BY window_start, window_end)
          SELECT c.auction, c.num
          FROM counts c JOIN most m ON c.window_start = m.window_start AND c.window_end = m.window_end AND c.num = m.num
          """;
      case "q7" -> """
          WITH windowed AS (SELECT * FROM TUMBLE(TABLE bids, DESCRIPTOR(`dateTime`), INTERVAL '10' SECOND)),
          most AS (SELECT window_start, window_end, MAX(price) AS price FROM windowed GROUP BY window_start, window_end)
          SELECT b.auction, b.price, b.bidder, b.`dateTime`, b.extra
          FROM windowed b JOIN most m
          ON b.window_start = m.window_start AND b.window_end = m.window_end AND b.price = m.price
          """;
      case "q8" -> """
          WITH newcomers AS (
            SELECT window_start, window_end, id, name
            FROM TUMBLE(TABLE persons, DESCRIPTOR(`dateTime`), INTERVAL '10' SECOND)
            GROUP BY window_start, window_end, id, name),
          sellers AS (
            SELECT window_start, window_end, seller
            FROM TUMBLE(TABLE auctions, DESCRIPTOR(`dateTime`), INTERVAL '10' SECOND)
            GROUP BY window_start, window_end, seller)
          SELECT n.id, n.name, n.window_start AS stime
          FROM newcomers n JOIN sellers s
          ON n.window_start = s.window_start AND n.window_end = s.window_end AND n.id = s.seller
          """;
      case "q9" -> """
          WITH ranked AS (
            SELECT a.*, b.auction, b.bidder, b.price, b.`dateTime` AS bid_dateTime, b.extra AS bid_extra,
              ROW_NUMBER() OVER (PARTITION BY a.id ORDER BY b.price DESC, b.`dateTime`, b.bidder) AS place
            FROM auctions a JOIN bids b ON a.id = b.auction
            WHERE b.`dateTime` >= a.`dateTime` AND b.`dateTime` <= a.expires)
          SELECT id, itemName, description, initialBid, reserve, `dateTime`, expires, seller, category, extra,
            auction, bidder, price, bid_dateTime, bid_extra
          FROM ranked WHERE place = 1
          """;
      case "q11" -> """
          SELECT bidder, COUNT(*) AS bid_count,
            SESSION_START(`dateTime`, INTERVAL '10' SECOND) AS starttime,
            SESSION_END(`dateTime`, INTERVAL '10' SECOND) AS endtime
          FROM bids GROUP BY bidder, SESSION(`dateTime`, INTERVAL '10' SECOND)
          """;
      // It groups by the date and not by its text, so that it formats one for each row and not for each bid.
      case "q17" -> """
          SELECT auction, CAST(bid_date AS STRING) AS `day`, COUNT(*) AS total_bids,
            COUNT(*) FILTER (WHERE price < 10000) AS rank1_bids,
            COUNT(*) FILTER (WHERE price BETWEEN 10000 AND 999999) AS rank2_bids,
            COUNT(*) FILTER (WHERE price >= 1000000) AS rank3_bids,
            MIN(price) AS min_price, MAX(price) AS max_price, AVG(price) AS avg_price, SUM(price) AS sum_price
          FROM (SELECT auction, price, CAST(`dateTime` AS DATE) AS bid_date FROM bids)
          GROUP BY auction, bid_date
          """;
      case "q20" -> """
          SELECT b.auction, b.bidder, b.price, b.`dateTime` AS bid_dateTime, b.extra AS bid_extra,
            a.itemName, a.description, a.initialBid, a.reserve, a.`dateTime` AS auction_dateTime, a.expires, a.seller,
            a.category, a.extra AS auction_extra
          FROM bids b JOIN auctions a ON b.auction = a.id
          WHERE a.category = 10
          """;
      default -> throw new IllegalArgumentException("There is no query " + query);
    };
  }
}
