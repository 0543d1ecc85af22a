# The fonts of the bundled model: see docs/model.md.
root: ???  # holds train/print, train/hand, validation/print and validation/hand
debian: /usr/share/fonts

train:
  print:
    - ${fonts.root}/train/print
    - ${fonts.debian}/opentype/noto/Noto*CJK-*
    - ${fonts.debian}/truetype/alee
    - ${fonts.debian}/truetype/baekmuk
    - ${fonts.debian}/truetype/lexi
    - ${fonts.debian}/truetype/nanum
    - ${fonts.debian}/truetype/naver-d2coding
    - ${fonts.debian}/truetype/unfonts-core
    - ${fonts.debian}/truetype/unfonts-extra
    - ${fonts.debian}/truetype/woowa-bm/BM[HJ]*  # the others are eroded on purpose, or in root
  hand:
    - ${fonts.root}/train/hand
  sheets: []
  latin:
    - ${fonts.debian}/opentype/urw-base35/Nimbus*
    - ${fonts.debian}/truetype/crosextra
    - ${fonts.debian}/truetype/dejavu/DejaVuS*[fsod].ttf
    - ${fonts.debian}/truetype/liberation/*-[RB]*[rd].ttf
    - ${fonts.debian}/truetype/open-sans/*[rdt].ttf
    - ${fonts.debian}/truetype/roboto/unhinted/RobotoCondensed-*[rdm].ttf
validation:
  print:
    - ${fonts.root}/validation/print
  hand:
    - ${fonts.root}/validation/hand
  sheets: []
