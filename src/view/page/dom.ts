// Every element is made here, and strings become text nodes, so nothing of a model is ever parsed as HTML.
type Content = Node | string | false | undefined;

function filled<T extends Element>(element: T, className: string, contents: readonly Content[]): T {
  if (className !== '') element.setAttribute('class', className);
  for (const content of contents) if (content) element.append(content);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...contents: Content[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), className, contents);
}

export function svg(
  tag: keyof SVGElementTagNameMap,
  className: string,
  attributes: Readonly<Record<string, string | number>>,
  ...contents: Content[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return filled(element, className, contents);
}

export function button(className: string, onClick: () => void, ...contents: Content[]): HTMLButtonElement {
  const element = html('button', className, ...contents);
  element.type = 'button';
  element.addEventListener('click', onClick);
  return element;
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id)!;
}

/** Gives keys their actions. A key with Shift is named as in `Shift+ArrowUp`, unless it types a character. */
export function onKeys(element: HTMLElement, actions: Readonly<Record<string, () => void>>): void {
  element.addEventListener('keydown', (event) => {
    const name = event.shiftKey && event.key.length > 1 ? `Shift+${event.key}` : event.key;
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, name)) return;
    event.preventDefault();
    actions[name]();
  });
}
