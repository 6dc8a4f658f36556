import { elementsOf, textOf, type HtmlDocument } from './document.ts';

/** What servers, gateways and their guards call the pages that they send in place of the one that was asked for. */
const TROUBLE = [
  String.raw`(an? |the )?((application|database|fatal|internal|internal server|proxy|runtime|server|system|unexpected|unknown|http) )?error( (page|report|occurred|has occurred|in .*))?`,
  String.raw`(.* )?(not found|unavailable|not available|access denied|forbidden|bad gateway|bad request|too many requests)`,
  String.raw`(gateway|connection|request|session) (time-?out|timed out|expired|rejected|blocked)|unauthori[sz]ed|rate limit(ed| exceeded)|blocked`,
  String.raw`(.* )?(down for|under|scheduled) maintenance|(site )?maintenance( mode)?|(oops|sorry|something went wrong|we('|’)ll be (right )?back)\b.*`,
  String.raw`(please )?(sign|log) ?(in|on)( (to|required)\b.*)?|(authentication|authori[sz]ation) required`,
  String.raw`just a moment|attention required|security check|captcha|(checking your browser|are you a (ro)?bot|verify(ing)? (that )?you are)\b.*`,
  String.raw`fehler|erreur|errore|erro|fout|ошибка|anmeld(en|ung)|connexion|iniciar sesión|wartungsarbeiten|zugriff verweigert|accès refusé`,
  String.raw`.* (nicht gefunden|nicht verfügbar|introuvable|non trouvée|indisponible|no encontrada|no disponible)`,
].join('|');
const STATUS = String.raw`(http )?((error|status)( code)? )?(40[0-8]|410|429|5[0-2]\d|10[0-2]\d)`;
/** The whole of a part of a title must fit, since `Error rates by hospital` is data. */
const ERROR_TITLE = new RegExp(String.raw`^((${STATUS}\.? )?(${TROUBLE})|(?!10\d\d$)${STATUS})[.!…]*$`, 'iu');
const TITLE_PARTS = /\s+[-–—|·•]\s+|:\s+/;

/** A page's title, and whether that or its main heading says that it is an error, a login or a challenge. */
export function titleOf(document: HtmlDocument): { title?: string; isError: boolean } {
  const first = new Map<string, string>();
  for (const element of elementsOf(document)) {
    const name = element.tagName;
    if (/^(title|h1|h2)$/.test(name) && !first.has(name)) first.set(name, textOf(element));
  }
  const titles = [first.get('title'), first.get('h1') ?? first.get('h2')].flatMap((text) => text || []);
  const alarming = titles.find((text) => text.split(TITLE_PARTS).some((part) => ERROR_TITLE.test(part.slice(0, 200))));
  return { title: alarming ?? titles[0], isError: alarming !== undefined };
}
