import {
  attributeOf,
  BLOCKS,
  childrenOf,
  elementsOf,
  isElement,
  isHidden,
  textOf,
  type HtmlDocument,
  type HtmlElement,
} from './document.ts';

// A cell's text is what a reader sees in it. Markup that stands between digits must never join them into another number.

const SORT_KEY_CLASSES = ['sortkey', 'sort-key', 'hidden', 'd-none'];
/** Such as Bootstrap's `d-md-inline` and Tailwind's `md:block`, which show on a wide screen what `hidden` hides. */
const SHOWN_IF_WIDE = /^d-(sm|md|lg|x+l)-(?!none)|^(sm|md|lg|\d?xl):(inline|block|flex|table)/;
const SPOKEN_CLASS = /(sr-only|visually-?hidden|screen-?reader(-text|-only)?|wb-inv|offscreen)$/i;
const FOOTNOTE_CLASS = /^(ref|reference|note|noteref|fn|fnref)$|footnote/i;
const RAISED_CLASS = /^(sup|super|superscript)$/i;
const RAISED_STYLE = /vertical-align\s*:\s*super/i;
const STRUCK_TAGS = new Set(['s', 'strike', 'del']);
const CONTROL_TAGS = new Set(['select', 'textarea']);

const ONE_MARK = String.raw`(?:\[[^\]]{1,30}\]|\(?(?:\d{1,3}|[a-z]{1,2}|[ivx]{3,4}|[*†‡§¶#]+)[).]?|\([\w, ]{1,12}\))`;
const MARKS = new RegExp(String.raw`^${ONE_MARK}(?:(?:[,;/ ]+|(?=[[(*†‡]))${ONE_MARK}){0,9}[,/]?$`, 'i');
const ORDINAL = /^(st|nd|rd|th|er|re|ère|ème|º|ª)$/;
const UNIT = /(^|[^\p{L}'’])([kKcdmMNSµμh]?m|KM|ft|mi|miles?|yd|[kmµμ]?g|ha|m?s|yr|[mµμ]?[lL]|[Rr])$/u;
const TIMES_TEN = /(?<=\d) ?[×x·*] ?10$/;
const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';

/** What stands in the text for a line break, until it is known what follows it. */
const BREAK = '\0';
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]/g;

/** Reads the cells of one page. */
export class CellReader {
  private readonly hiddenClasses: ReadonlySet<string>;

  constructor(document: HtmlDocument) {
    this.hiddenClasses = new Set([...SORT_KEY_CLASSES, ...classesHiddenIn(document)]);
  }

  /** The cell's text. The footnote marks that are left out of it are added to `marks`. */
  read(cell: HtmlElement, marks: string[] = []): string {
    const [only, other] = cell.childNodes;
    if (!other && (!only || 'value' in only)) return tidy(only?.value ?? '');

    let text = '';
    /** What stands in for the text of a cell that has none, such as the description of an icon. */
    let standIn = '';
    const visit = (parent: HtmlElement): void => {
      for (const [at, node] of parent.childNodes.entries()) {
        if ('value' in node) text += node.value;
        if (!isElement(node) || this.isUnseen(node)) continue;
        const { tagName } = node;
        if (tagName === 'img') standIn ||= attributeOf(node, 'alt') ?? '';
        else if (STRUCK_TAGS.has(tagName) || hasClass(node, SPOKEN_CLASS)) standIn ||= textOf(node);
        else if (isFootnote(node, text)) marks.push(textOf(node));
        else if (isRaised(node)) {
          const next = parent.childNodes[at + 1];
          const raised = textOf(node);
          const joined = withRaised(text, raised, next && 'value' in next ? next.value : '');
          if (joined === undefined) marks.push(raised);
          else text = joined;
        } else {
          const edge = BLOCKS.has(tagName) ? BREAK : '';
          text += tagName === 'sub' && /\d$/.test(text) ? '_' : edge;
          visit(node);
          text += edge;
        }
      }
    };
    visit(cell);
    // With a space between them, `12` above `345` would be read as 12,345.
    return tidy(text.replace(/(?<=\d)[^\S\0]*\0[\s\0]*(?=\d{3}(?!\d))/g, '; ').replaceAll(BREAK, ' ')) || tidy(standIn);
  }

  private isUnseen(element: HtmlElement): boolean {
    if (isHidden(element) || CONTROL_TAGS.has(element.tagName)) return true;
    return classesOf(element).some((name) => this.hiddenClasses.has(name)) && !hasClass(element, SHOWN_IF_WIDE);
  }
}

function tidy(text: string): string {
  return text.replace(INVISIBLE, '').replace(/\s+/g, ' ').trim();
}

function classesOf(element: HtmlElement): string[] {
  return attributeOf(element, 'class')?.split(/\s+/) ?? [];
}

function hasClass(element: HtmlElement, pattern: RegExp): boolean {
  return classesOf(element).some((name) => pattern.test(name));
}

function isRaised(element: HtmlElement): boolean {
  return (
    element.tagName === 'sup' ||
    hasClass(element, RAISED_CLASS) ||
    RAISED_STYLE.test(attributeOf(element, 'style') ?? '')
  );
}

/** Whether the markup says that the element is a footnote's mark: by its class, or as a link to a place on the page. */
function isFootnote(element: HtmlElement, before: string): boolean {
  const isSup = element.tagName === 'sup';
  const links = isSup ? [...elementsOf(element)] : [element];
  const isMarked =
    hasClass(element, FOOTNOTE_CLASS) || links.some((each) => attributeOf(each, 'href')?.startsWith('#'));
  if (!isMarked) return false;
  const text = textOf(element);
  // A link that is not raised may be a word of the text, as in `Zone A`.
  return isSup || (MARKS.test(text) && (/^[[(*†‡]/.test(text) ? /\S/.test(before) : /[\p{L}\d%)]$/u.test(before)));
}

/** The text with a superscript after it, or undefined if the superscript is a footnote's mark. */
function withRaised(before: string, raised: string, after: string): string | undefined {
  const followsDigit = /\d$/.test(before);
  if (!raised || (followsDigit && (ORDINAL.test(raised) || (raised === 'e' && /^\s+\p{L}/u.test(after)))))
    return before + raised;
  if (/^[-−–+]?\d+$/.test(raised)) {
    const power = raised.replace(/[−–]/, '-').replace('+', '');
    if (TIMES_TEN.test(before)) return before.replace(TIMES_TEN, `e${power}`);
    const isOfUnit = UNIT.test(before) && /^(-[1-3]|[23])$/.test(power);
    if (!isOfUnit && /^[/⁄]/.test(after)) return `${before} ${raised}`;
    const isOfIsotope = !/\S$/.test(before) && /^\p{Lu}\p{Ll}?(?!\p{L})/u.test(after);
    // `10³` may be a thousand, or ten with a footnote. It stays as it is, which is no number.
    if (isOfUnit || isOfIsotope || (power !== '1' && /(^|[\s(])10$/.test(before)))
      return before + power.replace('-', '⁻').replace(/\d/g, (digit) => SUPERSCRIPTS.charAt(Number(digit)));
  }
  if (MARKS.test(raised)) return undefined;
  return followsDigit && /^[-+.,]?\d/.test(raised) ? `${before}^${raised}` : before + raised;
}

/** The classes that the page's own style sheets hide outright, by a rule such as `.key { display: none }`. */
function classesHiddenIn(document: HtmlDocument): string[] {
  const classes: string[] = [];
  for (const element of elementsOf(document)) {
    if (element.tagName !== 'style' || /print/i.test(attributeOf(element, 'media') ?? '')) continue;
    const [sheet] = childrenOf(element);
    const css = sheet && 'value' in sheet ? sheet.value.replace(/\/\*[^]*?(\*\/|$)|<!--|-->/g, '') : '';
    let [depth, selectors] = [0, ''];
    for (const [, text = '', brace] of css.matchAll(/([^{}]*)([{}]|$)/g)) {
      if (brace === '{' && depth++ === 0) selectors = text;
      // A rule inside another, such as `@media`, holds only at times.
      if (brace !== '}' || --depth > 0 || !/(^|[;\s])display\s*:\s*none/i.test(text)) continue;
      for (const selector of selectors.split(','))
        classes.push(...(/^\s*(?:(?:table|td|th) +)*(?:span)?\.([\w-]+)\s*$/.exec(selector)?.slice(1) ?? []));
    }
  }
  return classes;
}
