// The page of one moving mechanism.
document.title = DATA.title;
showPicture(DATA.picture);
