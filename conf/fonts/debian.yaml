# Only fonts that Debian packages: see docs/model.md. A family is trained on or validated on, never both.
debian: /usr/share/fonts

train:
  print:
    - ${fonts.debian}/opentype/noto/Noto*CJK-*
    - ${fonts.debian}/truetype/nanum/Nanum[GMS]*  # Gothic, Myeongjo and Square
    - ${fonts.debian}/truetype/nanum/NanumBarunGothic*
    - ${fonts.debian}/truetype/unfonts-core/Un[BDG]*  # all but Pilgi
    - ${fonts.debian}/truetype/unfonts-extra/Un[JSTVY]*  # all but Pen and Pilgia
  hand:
    - ${fonts.debian}/truetype/nanum/NanumBarunpen*
    - ${fonts.debian}/truetype/nanum/NanumBrush*
    - ${fonts.debian}/truetype/nanum/NanumPen*
    - ${fonts.debian}/truetype/unfonts-*/UnPilgi*
  sheets: []
  latin:
    - ${fonts.debian}/truetype/dejavu/DejaVuS*[fsod].ttf
    - ${fonts.debian}/truetype/liberation/*-[RB]*[rd].ttf
validation:
  print:
    - ${fonts.debian}/truetype/baekmuk
  hand:
    - ${fonts.debian}/truetype/unfonts-extra/UnPen*
  sheets: []
