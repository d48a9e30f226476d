/** Finds the encoder for an object by its field names. */
import { type FieldCodec, generateEncoder, type ShapeEncoder } from './shape-code.js';
import { MAX_SHAPES, type ShapeRegistry } from './shape-registry.js';

const MAX_FIELDS = 48;
/** Bounds the memory spent on objects that are dictionaries, whose names never repeat. */
const MAX_NODES = 16 * MAX_SHAPES;

interface Node {
  readonly next: Map<string, Node>;
  sightings: number;
  encoder: ShapeEncoder | undefined;
}

export class ShapeIndex {
  private root = newNode();
  private nodes = 0;
  private readonly encoders: ShapeEncoder[] = [];

  constructor(
    private readonly registry: ShapeRegistry,
    private readonly codec: FieldCodec,
  ) {}

  /** One map lookup per field. A shape gets an encoder at its second sighting, so that one-offs use up no ids. */
  encoderFor(value: object): ShapeEncoder | undefined {
    const names = Object.keys(value);
    if (names.length > MAX_FIELDS) return undefined;
    if (this.nodes > MAX_NODES) {
      this.root = newNode();
      this.nodes = 0;
    }
    let node = this.root;
    for (const name of names) node = node.next.get(name) ?? this.branch(node, name);
    // In an object literal, which is what decoders build, `__proto__` would set the prototype.
    if (node.sightings < 2 && ++node.sightings === 2 && !names.includes('__proto__')) {
      const id = this.registry.register(names);
      if (id >= 0) node.encoder = this.encoders[id] ??= generateEncoder(id, names, this.codec);
    }
    return node.encoder;
  }

  private branch(parent: Node, name: string): Node {
    const node = newNode();
    parent.next.set(name, node);
    this.nodes++;
    return node;
  }
}

function newNode(): Node {
  return { next: new Map(), sightings: 0, encoder: undefined };
}
