package keyloom.bench;

/** An event of the tally, as a POJO. */
public class Event {
  public String user;
  public int amount;
  public long at;

  public Event() {}

  Event(String user, int amount) {
    this.user = user;
    this.amount = amount;
  }

  static int numberOf(String user) {
    return Integer.parseInt(user.substring("user-".length()));
  }
}
