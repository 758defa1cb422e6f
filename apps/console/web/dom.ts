export type Child = Node | string | number | false | null | undefined | Child[];
type Tags = HTMLElementTagNameMap;
type Props<Element> = Partial<Omit<Element, 'innerHTML' | 'outerHTML' | 'style'>>;

function nodesOf(children: Child[]): (Node | string)[] {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return nodesOf(child);
    return child === false || child === null || child === undefined || child === ''
      ? []
      : typeof child === 'number'
        ? String(child)
        : child;
  });
}

/** Makes an element from `tag.class.class`. A string always becomes text, never markup. */
export function h<Tag extends keyof Tags>(
  selector: Tag | `${Tag}.${string}`,
  props: Props<Tags[Tag]> | null = null,
  ...children: Child[]
): Tags[Tag] {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag as Tag);
  if (classes.length > 0) element.className = classes.join(' ');
  // A select takes its value only once it has options.
  element.append(...nodesOf(children));
  return Object.assign(element, props);
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...nodesOf(children));
}

/** Like `fill`, for what is redrawn under the user's hands: the focus stays on the element with the same id. */
export function refill(element: Element, ...children: Child[]): void {
  const focused = element.contains(document.activeElement) && document.activeElement?.id;
  fill(element, children);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: Child[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  fill(element, children);
  return element;
}
