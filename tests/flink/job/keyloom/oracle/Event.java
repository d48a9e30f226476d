package keyloom.oracle;

/** One input record. Its fields are public so that Flink serializes it as a POJO. */
public final class Event {
  public String key;
  public long at;
  public long value;

  String label() {
    return at + "/" + value;
  }

  static Event parse(String line) {
    String[] fields = line.split("\t");
    Event event = new Event();
    event.key = fields[0];
    event.at = Long.parseLong(fields[1]);
    event.value = Long.parseLong(fields[2]);
    return event;
  }
}
