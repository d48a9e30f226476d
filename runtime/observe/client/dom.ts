/** Builds elements, and brings the page in line with them. Strings only ever become text, never markup. */

export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** `spec` is a tag and its classes, as in `'td.number.muted'`. Attributes that are false or undefined are left out. */
export function html(spec: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = spec.split('.');
  return fill(document.createElement(tag), classes, attributes, children);
}

export function svg(spec: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  const [tag, ...classes] = spec.split('.');
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), classes, attributes, children);
}

/** Changes only what differs, so that selections, focus and scroll positions survive each refresh. */
export function render(parent: Element, ...children: Child[]): void {
  patchChildren(parent, nodesOf(children));
}

function fill<E extends Element>(element: E, classes: string[], attributes: Attributes, children: Child[]): E {
  if (classes.length > 0) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) setAttribute(element, name, value === true ? '' : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/** The content security policy refuses a `style` attribute, but not the same styles set through the DOM. */
function setAttribute(element: Element, name: string, value: string): void {
  if (name === 'style') (element as HTMLElement).style.cssText = value;
  else element.setAttribute(name, value);
}

function nodesOf(child: Child): Node[] {
  if (child === false || child === undefined) return [];
  if (typeof child === 'string') return [document.createTextNode(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}

function patchChildren(parent: Element, wanted: readonly Node[]): void {
  const present = [...parent.childNodes];
  for (const extra of present.slice(wanted.length)) extra.remove();
  for (const [index, node] of wanted.entries()) {
    if (index < present.length) patch(present[index], node);
    else parent.append(node);
  }
}

function patch(present: ChildNode, wanted: Node): void {
  if (present.isEqualNode(wanted)) return;
  if (present.nodeName !== wanted.nodeName) return present.replaceWith(wanted);
  if (!(present instanceof Element && wanted instanceof Element)) return void (present.nodeValue = wanted.nodeValue);
  for (const name of present.getAttributeNames()) if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) setAttribute(present, name, value);
  }
  patchChildren(present, [...wanted.childNodes]);
}
