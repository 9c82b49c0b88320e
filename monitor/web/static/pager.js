// The pages of a long list.

import { choose, chosen } from "./address.js";
import { el } from "./dom.js";
import { counted } from "./format.js";

const number = () => (/^[1-9]\d{0,6}$/.test(chosen("page")) ? Number(chosen("page")) : 1);

export const pageOf = (limit) => ({ limit, offset: (number() - 1) * limit });

export function pager({ limit, offset }, total, noun) {
  if (offset > 0 && offset >= total) choose({ page: null }, { merge: true });
  const end = Math.min(total, offset + limit);
  const turn = (text, step, disabled) => el("button", {
    disabled,
    onclick: ({ target }) => {
      target.closest(".listing").scrollIntoView();
      choose({ page: number() + step });
    },
  }, text);
  return total > limit && el(
    "div.pager",
    el("span.muted", `${offset + 1}–${end} of ${counted(total, noun)}`),
    turn("Previous", -1, offset === 0),
    turn("Next", 1, end === total),
  );
}
