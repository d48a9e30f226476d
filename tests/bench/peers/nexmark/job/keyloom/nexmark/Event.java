package keyloom.nexmark;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/** An event as POJOs, for the DataStream API. It holds one of the three. */
public class Event implements Feed.Replayed<Event> {
  static final int PERSON_STEP = Bench.number("personStep");
  static final int AUCTION_STEP = Bench.number("auctionStep");
  static final int TIME_STEP = Bench.number("timeStep");

  public long dateTime;
  public Person person;
  public Auction auction;
  public Bid bid;

  public static class Person {
    public long id, dateTime;
    public String name, emailAddress, creditCard, city, state, extra;
  }

  public static class Auction implements WinningBids.Lot {
    public long id, initialBid, reserve, dateTime, expires, seller, category;
    public String itemName, description, extra;

    @Override
    public long opensAt() {
      return dateTime;
    }

    @Override
    public long closesAt() {
      return expires;
    }
  }

  public static class Bid implements WinningBids.Offer<Bid> {
    public long auction, bidder, price, dateTime;
    public String extra;

    @Override
    public long madeAt() {
      return dateTime;
    }

    @Override
    public boolean beats(Bid best) {
      if (price != best.price) return price > best.price;
      return dateTime != best.dateTime ? dateTime < best.dateTime : bidder < best.bidder;
    }
  }

  /** Reads what Generate wrote. */
  static Event read(ByteBuffer file) {
    Event event = new Event();
    byte kind = file.get();
    if (kind == 'p') {
      Person person = event.person = new Person();
      person.id = number(file);
      person.name = text(file);
      person.emailAddress = text(file);
      person.creditCard = text(file);
      person.city = text(file);
      person.state = text(file);
      person.dateTime = event.dateTime = number(file);
      person.extra = text(file);
    } else if (kind == 'a') {
      Auction auction = event.auction = new Auction();
      auction.id = number(file);
      auction.itemName = text(file);
      auction.description = text(file);
      auction.initialBid = number(file);
      auction.reserve = number(file);
      auction.dateTime = event.dateTime = number(file);
      auction.expires = number(file);
      auction.seller = number(file);
      auction.category = number(file);
      auction.extra = text(file);
    } else {
      Bid bid = event.bid = new Bid();
      bid.auction = number(file);
      bid.bidder = number(file);
      bid.price = number(file);
      bid.dateTime = event.dateTime = number(file);
      bid.extra = text(file);
    }
    return event;
  }

  @Override
  public Event record() {
    return this;
  }

  @Override
  public long timestamp() {
    return dateTime;
  }

  @Override
  public void advance() {
    dateTime += TIME_STEP;
    if (bid != null) {
      bid.auction += AUCTION_STEP;
      bid.bidder += PERSON_STEP;
      bid.dateTime += TIME_STEP;
    } else if (auction != null) {
      auction.id += AUCTION_STEP;
      auction.seller += PERSON_STEP;
      auction.dateTime += TIME_STEP;
      auction.expires += TIME_STEP;
    } else {
      person.id += PERSON_STEP;
      person.dateTime += TIME_STEP;
    }
  }

  private static long number(ByteBuffer file) {
    return (long) file.getDouble();
  }

  private static String text(ByteBuffer file) {
    byte[] bytes = new byte[file.getShort()];
    file.get(bytes);
    return new String(bytes, StandardCharsets.ISO_8859_1);
  }
}
