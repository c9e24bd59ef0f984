// Code has thousands of coloured words, and axe is slow to measure each. Keep the first of each
// look, and turn its repeats into plain text, which takes up the same room.
() => {
  const seen = new Set();
  const repeats = [];
  for (const word of document.querySelectorAll("article .highlight pre > span[class]")) {
    let look = "";
    for (let box = word; box.tagName != "ARTICLE"; box = box.parentElement) {
      look += `${box.className} ${box.getAttribute("style")}/`;
    }
    if (seen.has(look) && !word.children.length) repeats.push(word);
    // axe gives no verdict on a single character.
    else if (word.textContent.trim().length > 1) seen.add(look);
  }
  for (const word of repeats) word.replaceWith(word.textContent);
  document.querySelector("article").normalize();
}
