// For the type check alone. It cannot see the templates, so an element that is looked up has the properties of every
// kind that the pages use. A misspelt property is still an error.
interface PageElement
  extends HTMLElement,
    Pick<HTMLInputElement, "checked" | "disabled" | "files" | "name" | "placeholder" | "value" | "valueAsNumber">,
    Pick<HTMLSelectElement, "options" | "selectedIndex" | "selectedOptions">,
    Pick<HTMLDialogElement, "close" | "open" | "returnValue" | "showModal">,
    Pick<HTMLTimeElement, "dateTime">,
    Pick<HTMLTemplateElement, "content"> {
  elements: Record<string, RadioNodeList>;
}

interface Document {
  getElementById(id: string): PageElement;
}

interface ParentNode {
  querySelector(selectors: string): PageElement;
  querySelectorAll(selectors: string): NodeListOf<PageElement>;
}

interface Element {
  closest(selectors: string): PageElement;
}
